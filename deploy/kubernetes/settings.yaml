apiVersion: v1
kind: ConfigMap
metadata:
  name: wearcast-settings
data:
  WEARCAST_BROKER: kafka:9092 # Yours goes here.
  WEARCAST_PREFIX: wearcast
  WEARCAST_CONFIG: /etc/wearcast/wearcast.toml
