# The dashboard speaks plain HTTP: put an Ingress with TLS in front of this Service.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearcast-dashboard
spec:
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: wearcast-dashboard }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wearcast-dashboard }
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
        - name: dashboard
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
          env:
            - name: WEARCAST_DASHBOARD_TOKEN
              valueFrom:
                secretKeyRef: { name: wearcast-dashboard, key: token }
          args: [dashboard, --http, "0.0.0.0:8050"]
          ports:
            - { name: http, containerPort: 8050 }
          # For 100,000 components, with room for the forecast's child process.
          resources:
            requests: { cpu: 250m, memory: 640Mi }
            limits: { cpu: "2", memory: 1536Mi }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            initialDelaySeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
---
apiVersion: v1
kind: Service
metadata:
  name: wearcast-dashboard
spec:
  selector: { app.kubernetes.io/name: wearcast-dashboard }
  ports:
    - { name: http, port: 80, targetPort: http }
