# Workers share the plants among them. Each has a volume, so that its spool outlives its pod.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: hydrotwin-worker}
spec:
  serviceName: hydrotwin-worker
  replicas: 2
  podManagementPolicy: Parallel
  selector: {matchLabels: {app: hydrotwin, role: worker}}
  template:
    metadata: {labels: {app: hydrotwin, role: worker}}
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
          labelSelector: {matchLabels: {app: hydrotwin, role: worker}}
      containers:
        - name: worker
          image: hydrotwin
          args: [serve, /etc/hydrotwin/site.yaml, --role, worker]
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
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 3Gi}
      volumes:
        - {name: site, configMap: {name: hydrotwin-site}}
        - {name: scratch, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        # Room for store.spool_size times the number of plants that one worker may have.
        resources: {requests: {storage: 20Gi}}
---
apiVersion: v1
kind: Service
metadata: {name: hydrotwin-worker}
spec:
  clusterIP: None
  # A worker that has lost Redis is not ready, and its metrics are then wanted most.
  publishNotReadyAddresses: true
  selector: {app: hydrotwin, role: worker}
  ports: [{name: http, port: 8000, targetPort: http}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: hydrotwin-worker}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app: hydrotwin, role: worker}}
