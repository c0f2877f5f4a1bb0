# Once a month it fits the models again, and applies those that are clearly better. Its log says what it decided.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: wearcast-refit
spec:
  schedule: "0 3 1 * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 1
      template:
        metadata:
          labels: { app.kubernetes.io/name: wearcast-refit }
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: { type: RuntimeDefault }
          volumes:
            - { name: config, configMap: { name: wearcast-config } }
            - { name: tmp, emptyDir: { sizeLimit: 20Gi } } # twice an export of the readings
          containers:
            - name: refit
              image: wearcast:0.1.0
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts:
                - { name: config, mountPath: /etc/wearcast, readOnly: true }
                - { name: tmp, mountPath: /tmp }
              envFrom:
                - configMapRef: { name: wearcast-settings }
                - secretRef: { name: wearcast-kafka, optional: true }
              args: [refit, --apply]
              resources:
                requests: { cpu: "1", memory: 2Gi }
                limits: { memory: 8Gi }
