import { expect, onTestFinished, test, vi } from "vitest";
import { withNewToken } from "../../cli/connection.ts";

const cannotRevoke = {
  async send(method) {
    if (method === "DELETE") throw new Error("The bucket is out of reach.");
    return { id: "t1", token: "secret" };
  },
};

test("a token that cannot be revoked is named, and fails the command if it is an admin's", async () => {
  const said = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => said.mockRestore());
  const run = (role) => withNewToken(cannotRevoke, { role }, async (token) => token);

  expect(await run("ingest")).toBe("secret");
  await expect(run("admin")).rejects.toThrow("out of reach");
  expect(said.mock.calls).toEqual(Array(2).fill(["The token t1 could not be revoked."]));
});
