// A whole app that signs people in with their website, through homevouch's indielogin.com-style API.
//
//     node examples/login-app.mjs https://auth.example.com/ 3000

import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:http";

const [issuer = "http://localhost:8080/", port = "3000"] = process.argv.slice(2);
const app = { client_id: `http://localhost:${port}/`, redirect_uri: `http://localhost:${port}/callback` };

/** @param {string} text */
const hash = (text) => createHash("sha256").update(text).digest("base64url");

/**
 * Sends the browser to the server, which asks for the person's website.
 * @param {import("node:http").ServerResponse} response
 */
function start(response) {
  // One secret in a cookie ties both `state` and PKCE to this browser.
  const verifier = randomBytes(32).toString("base64url");
  const query = { ...app, state: hash(`state ${verifier}`), code_challenge: hash(verifier), code_challenge_method: "S256" };
  response.setHeader("Set-Cookie", `verifier=${verifier}; HttpOnly; SameSite=Lax`);
  response.writeHead(303, { Location: `${issuer}authorize?${new URLSearchParams(query)}` }).end();
}

/**
 * Redeems the code that the browser brings back, and says who has signed in.
 * @param {URLSearchParams} answer
 * @param {string} cookies
 */
async function finish(answer, cookies) {
  const verifier = /\bverifier=([\w-]+)/.exec(cookies)?.[1];
  if (!verifier || answer.get("state") !== hash(`state ${verifier}`) || answer.get("iss") !== issuer) {
    return "That answer belongs to another sign-in.";
  }
  const code = answer.get("code");
  if (!code) return `Not signed in: ${answer.get("error")}`;

  const body = new URLSearchParams({ ...app, code, code_verifier: verifier });
  const { me, error_description } = await (await fetch(`${issuer}token`, { method: "POST", body })).json();
  return me ? `Signed in as ${me}` : `Not signed in: ${error_description}`;
}

createServer(async (request, response) => {
  const url = new URL(request.url ?? "/", app.client_id);
  if (url.pathname === "/") return start(response);
  if (url.pathname !== "/callback") return void response.writeHead(404).end();
  const text = await finish(url.searchParams, request.headers.cookie ?? "").catch(String);
  response.writeHead(200, { "Content-Type": "text/plain; charset=utf-8" }).end(text);
}).listen(Number(port), "127.0.0.1");
