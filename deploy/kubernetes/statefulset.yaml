# Three servers with stable names, sherwood-0.sherwood:11211 to sherwood-2.sherwood:11211, for
# clients that hash keys over them. Only pods labelled sherwood-client=true reach that port.
apiVersion: v1
kind: ConfigMap
metadata:
  name: sherwood
data:
  sherwood.toml: |
    memory_limit = "1GiB"
    threads = 4
    conn_limit = 4096
    # Without a token, callers from outside the pod can only read.
    admin = "0.0.0.0:9150"
---
apiVersion: v1
kind: Service
metadata:
  name: sherwood
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: sherwood
  ports:
    - {name: memcache, port: 11211}
    - {name: admin, port: 9150}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sherwood
spec:
  serviceName: sherwood
  replicas: 3
  podManagementPolicy: Parallel
  # Lets each server warm up before a rollout empties the next.
  minReadySeconds: 60
  selector:
    matchLabels:
      app.kubernetes.io/name: sherwood
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sherwood
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9150"
    spec:
      automountServiceAccountToken: false
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: sherwood
      containers:
        - name: sherwood
          image: sherwood:0.1.0
          args: [--config=/etc/sherwood/sherwood.toml]
          ports:
            - {name: memcache, containerPort: 11211}
            - {name: admin, containerPort: 9150}
          # While a saved cache is loaded, the server is alive but not ready.
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
          resources:
            # The index and the connections come on top of memory_limit.
            requests: {cpu: "1", memory: 1280Mi}
            limits: {memory: 1280Mi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 11211
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            seccompProfile: {type: RuntimeDefault}
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/sherwood, readOnly: true}
      volumes:
        - name: config
          configMap: {name: sherwood}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sherwood
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: sherwood
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sherwood
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: sherwood
  ingress:
    - from:
        - podSelector:
            matchLabels:
              sherwood-client: "true"
      ports: [{port: memcache}]
    - from:
        - namespaceSelector: {}
      ports: [{port: admin}]
