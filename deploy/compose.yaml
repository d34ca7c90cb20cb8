# homevouch behind Caddy. It needs SITE in .env, and two files in secrets/. See docs/deploying.md.
name: homevouch

services:
  homevouch:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    # SIGTERM gives the requests in flight 15 seconds, and then the mail up to 20.
    stop_grace_period: 35s
    environment:
      HOMEVOUCH_PUBLIC_URL: https://${SITE:?put SITE=auth.example.com in deploy/.env}/
      HOMEVOUCH_SECRET_KEY_FILE: /run/secrets/secret-key
      HOMEVOUCH_SMTP_URL_FILE: /run/secrets/smtp-url
      # Caddy's address, below. Without it all visitors would count as one client, and share its limits.
      HOMEVOUCH_TRUSTED_PROXIES: 172.30.80.2/32
    secrets: [secret-key, smtp-url]
    volumes:
      - data:/data
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  caddy:
    image: caddy:2
    restart: unless-stopped
    depends_on: [homevouch]
    environment:
      SITE: ${SITE}
      UPSTREAM: homevouch:8080
    # IPv4 only: Docker relays IPv6 into an IPv4 network under its own address, which hides the client's.
    ports:
      - 0.0.0.0:80:80
      - 0.0.0.0:443:443
      - 0.0.0.0:443:443/udp
    networks:
      default:
        ipv4_address: 172.30.80.2
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    security_opt: ["no-new-privileges:true"]

networks:
  default:
    ipam:
      config:
        # Addresses are handed out from the upper half, so no other container can take Caddy's.
        - subnet: 172.30.80.0/24
          ip_range: 172.30.80.128/25

secrets:
  secret-key:
    file: secrets/secret-key
  smtp-url:
    file: secrets/smtp-url

volumes:
  data:
  certificates:
