# API servers hold no state, and any of them answers for any plant. Put an ingress with TLS in
# front of the service, and let it pass WebSockets.
apiVersion: apps/v1
kind: Deployment
metadata: {name: hydrotwin-api}
spec:
  replicas: 2
  selector: {matchLabels: {app: hydrotwin, role: api}}
  template:
    metadata: {labels: {app: hydrotwin, role: api}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app: hydrotwin, role: api}}
      containers:
        - name: api
          image: hydrotwin
          args: [serve, /etc/hydrotwin/site.yaml, --role, api]
          envFrom: [{secretRef: {name: hydrotwin}}]
          ports: [{name: http, containerPort: 8000}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5, periodSeconds: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: site, mountPath: /etc/hydrotwin, readOnly: true}
            - {name: data, mountPath: /var/lib/hydrotwin}
            - {name: scratch, mountPath: /tmp}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
      volumes:
        - {name: site, configMap: {name: hydrotwin-site}}
        - {name: scratch, emptyDir: {}}
        - {name: data, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata: {name: hydrotwin}
spec:
  selector: {app: hydrotwin, role: api}
  ports: [{name: http, port: 8000, targetPort: http}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: hydrotwin-api}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app: hydrotwin, role: api}}
