"""From the parts' advice to the plant's work list. Start at `work_list`; solver.work does the deciding.

The list is made from advisories and the configuration alone, so `plan`, the workers and a backtest all get the same.
"""
