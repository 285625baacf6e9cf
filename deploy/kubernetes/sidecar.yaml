# A cache in each pod of an application, at 127.0.0.1:11211. Copy the init container into your own
# Deployment. It starts before the application and stops after it, from Kubernetes 1.29 on.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: application
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: application
  template:
    metadata:
      labels:
        app.kubernetes.io/name: application
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9150"
    spec:
      initContainers:
        - name: sherwood
          image: sherwood:0.1.0
          restartPolicy: Always
          args:
            - --listen=127.0.0.1
            - --memory-limit=256
            - --threads=2
            # Probes and Prometheus come from outside the pod. Without a token they can only read,
            # and they see no keys, as the cache itself is on loopback.
            - --admin=0.0.0.0:9150
            # The pod's own application pushes requests or traces here. It has a port of its own,
            # because a service mesh can deliver outside traffic for 9150 over loopback.
            - --admin=127.0.0.1:9151
          ports:
            - name: cache-admin
              containerPort: 9150
          # The application starts once this has passed. With --memory-file, allow for the load.
          startupProbe:
            httpGet: {path: /readyz, port: cache-admin}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: cache-admin}
            timeoutSeconds: 5
          resources:
            # The index and the connections come on top of --memory-limit.
            requests: {cpu: 250m, memory: 352Mi}
            limits: {memory: 352Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
            runAsNonRoot: true
            runAsUser: 11211
            seccompProfile: {type: RuntimeDefault}
      containers:
        - name: application
          image: your-application:1.0
          env:
            - name: MEMCACHED_SERVERS
              value: 127.0.0.1:11211
