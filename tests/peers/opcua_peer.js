// node-opcua for the tests. Each line of input is a command, and gets one line of JSON in reply.
const readline = require("node:readline");
const commands = { ...require("./opcua_server.js"), ...require("./opcua_client.js") };

readline
  .createInterface({ input: process.stdin })
  .on("line", async (line) => {
    const { command, ...options } = JSON.parse(line);
    let reply;
    try {
      reply = { result: (await commands[command](options)) ?? null };
    } catch (error) {
      reply = { error: error.message };
    }
    process.stdout.write(`\nREPLY ${JSON.stringify(reply)}\n`);
  })
  .on("close", () => process.exit(0));
