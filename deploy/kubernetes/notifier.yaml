# Never two at once, since both would send every message. It needs a [[notify]] section in the configuration.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearcast-notifier
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/name: wearcast-notifier }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wearcast-notifier }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - { name: config, configMap: { name: wearcast-config } }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
      containers:
        - name: notifier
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
            - secretRef: { name: wearcast-notify, optional: true }
          args: [notify, --log-format, json]
          resources:
            requests: { cpu: 100m, memory: 320Mi }
            limits: { cpu: "1", memory: 512Mi }
