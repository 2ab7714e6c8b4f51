import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { request, session } from "../api.ts";
import { useAction } from "../hooks.ts";
import { Failure, submitting } from "../parts/basics.tsx";

export function SignInPage(): JSX.Element {
  const [text, setText] = useState("");
  const checking = useAction();
  const signIn = async (): Promise<void> => {
    const token = text.replace(/[^ -~]/g, "").trim();
    await request("GET", "/v1/me", undefined, { token });
    session.set(token);
  };
  return (
    <main class="sign-in">
      <form class="card" onSubmit={submitting(() => checking.run(signIn))}>
        <h1 class="brand">
          <img src="icon.svg" alt="" /> sensorlake
        </h1>
        <label for="token">An admin or read token</label>
        <input
          id="token"
          type="password"
          placeholder="sl_…"
          required
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <Failure message={checking.error} />
        <button type="submit" class="primary" disabled={checking.busy}>
          Sign in
        </button>
        <p class="quiet small">
          The local server prints one on its first start. On AWS, make one with{" "}
          <code>sensorlake token create --role admin --stack SensorLake</code>
        </p>
      </form>
    </main>
  );
}
