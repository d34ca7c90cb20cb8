// node server.js PORT TOKENS FILE: oidc-provider with that many live tokens, which it lists in FILE.

import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import Provider from "oidc-provider";
import MemoryAdapter from "oidc-provider/lib/adapters/memory_adapter.js";
import LRU from "oidc-provider/lib/helpers/lru.js";

const [port, count, file] = process.argv.slice(2);
// Its own store, made large enough: by default it forgets all but the last thousand entries.
const store = new LRU({ maxSize: Number(count) + 10_000 });
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(`http://127.0.0.1:${port}`, {
  adapter: (model) => new MemoryAdapter(model, store),
  clients: [{ client_id: "app", client_secret: "secret", redirect_uris: ["https://app.sites.test/back"] }],
  cookies: { keys: ["a key for a benchmark"] },
  features: { clientCredentials: { enabled: true }, introspection: { enabled: true, allowedPolicy: () => true } },
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  ttl: { ClientCredentials: 86_400 },
});

const client = await provider.Client.find("app");
const tokens = [];
while (client && tokens.length < Number(count)) {
  tokens.push(await new provider.ClientCredentials({ client, scope: "create" }).save());
}
writeFileSync(String(file), tokens.join("\n"));
provider.listen(Number(port), "127.0.0.1");
