name: troupe

x-replica: &replica
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on: [redis]
  environment:
    # Not on the volume: each replica keeps its own index.
    TROUPE_HOME: /home/node/.troupe
    TROUPE_REDIS_URL: redis://redis:6379
    TROUPE_PUBLIC_URL: ${TROUPE_PUBLIC_URL:-http://localhost:8080}
    TROUPE_AUTH_ISSUER: ${TROUPE_AUTH_ISSUER:-}
    TROUPE_TEAM_PORTFOLIO: /data/team
    TROUPE_ALWAYS_ACTIVE: ${TROUPE_ALWAYS_ACTIVE:-}
  volumes:
    - portfolios:/data

services:
  troupe-1: *replica
  troupe-2: *replica
  redis:
    image: redis:7-alpine
    # Activations carry restrictions, so none may be evicted, or lost in a restart.
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    restart: unless-stopped
    volumes:
      - state:/data
  nginx:
    image: nginx:stable-alpine
    restart: unless-stopped
    depends_on: [troupe-1, troupe-2]
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro

volumes:
  portfolios:
  state:
