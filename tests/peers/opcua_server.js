// A plant's controller. `Counter0`, `Counter1`… count ticks; the other tags hold what they are set to.
const ua = require("node-opcua");

const servers = new Map();

function addTags(server, options) {
  const space = server.engine.addressSpace;
  for (let i = 0; i < (options.otherNamespaces ?? 0); i++) space.registerNamespace(`urn:other:${i}`);
  const namespace = space.registerNamespace("urn:test:plc");
  const unit = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Unit" });
  const add = (name, dataType, value, more = {}) => {
    const tag = namespace[more.engineeringUnits ? "addAnalogDataItem" : "addVariable"]({
      componentOf: unit,
      browseName: name,
      nodeId: `s=${name}`,
      dataType,
      minimumSamplingInterval: 0,
      ...more,
    });
    const arrayType = Array.isArray(value) ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
    // The last change was an hour ago, as with a needle that has not moved.
    tag.setValueFromSource({ dataType, arrayType, value }, ua.StatusCodes.Good, new Date(Date.now() - 3600e3));
    return tag;
  };
  const bar = { engineeringUnits: ua.standardUnits.bar, engineeringUnitsRange: { low: 0, high: 99 } };
  add("Pressure", "Double", 48.5, bar);
  add("Breaker", "Boolean", true);
  add("Steps", "Int16", -7, { nodeId: "i=42" });
  add("Text", "String", "running");
  add("Array", "Float", [1.5, 2.5, 3.5], { valueRank: 1 });
  for (const [name, value] of Object.entries(options.values ?? {})) add(name, "Double", value);
  return Array.from({ length: options.counters ?? 1 }, (_, i) => add(`Counter${i}`, "Double", 0));
}

// A tick's value is its own time in intervals, so that a reader can check where it lands.
function count(entry, counters, interval) {
  let tick = Math.floor(Date.now() / interval);
  entry.timer = setInterval(() => {
    while ((tick + 1) * interval <= Date.now()) {
      const stamp = new Date(++tick * interval + entry.skew);
      // The public setter would give the server's stamp the source's error.
      const stamps = { sourceTimestamp: stamp, serverTimestamp: new Date(tick * interval) };
      const data = new ua.DataValue({ value: { dataType: "Double", value: tick }, ...stamps });
      for (const counter of counters) counter._internal_set_dataValue(data);
    }
  }, 10);
}

exports.serve = async (options) => {
  const store = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${options.folder}/${name}`, disableFileWatchers: true });
  const secure = options.security ?? ["None"];
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: options.port,
    securityModes: secure.map((mode) => ua.MessageSecurityMode[mode]),
    securityPolicies: [ua.SecurityPolicy.None, ua.SecurityPolicy.Basic256Sha256],
    serverCertificateManager: store("pki"),
    userCertificateManager: store("users"),
    defaultSecureTokenLifetime: options.tokenLife,
    allowAnonymous: !options.users,
    userManager: { isValidUser: (name, password) => options.users?.[name] === password },
    serverCapabilities: { minSupportedSampleRate: 0, ...options.capabilities },
  });
  await server.initialize();
  const entry = { server, skew: 0, writes: 0, sessions: 0 };
  count(entry, addTags(server, options), options.interval ?? 100);
  server.on("request", (request) => (entry.writes += /Write|Call|Nodes|Update/.test(request.schema.name)));
  server.on("create_session", () => entry.sessions++);
  await server.start();
  servers.set(options.port, entry);
};

exports.shutDown = async ({ port }) => {
  const { server, timer } = servers.get(port);
  servers.delete(port);
  clearInterval(timer);
  await server.shutdown(0);
};

exports.set = ({ port, tag, value, status = "Good" }) => {
  const { server, skew } = servers.get(port);
  const space = server.engine.addressSpace;
  const node = space.findNode(`ns=${space.getNamespaceIndex("urn:test:plc")};s=${tag}`);
  node.setValueFromSource({ dataType: "Double", value }, ua.StatusCodes[status], new Date(Date.now() + skew));
};

exports.skew = ({ port, seconds }) => void (servers.get(port).skew = 1000 * seconds);

exports.slowestPublishing = ({ milliseconds }) => {
  const before = ua.Subscription.minimumPublishingInterval;
  ua.Subscription.minimumPublishingInterval = milliseconds;
  return before;
};

exports.endSubscriptions = ({ port }) => {
  for (const session of Object.values(servers.get(port).server.engine._sessions)) {
    for (const { id } of session.publishEngine.subscriptions) session.deleteSubscription(id);
  }
};

exports.trust = async ({ port, file }) => {
  const certificate = require("node:fs").readFileSync(file);
  await servers.get(port).server.serverCertificateManager.trustCertificate(certificate);
};

exports.statistics = ({ port }) => {
  const { server, writes, sessions } = servers.get(port);
  const { currentSessionCount, currentSubscriptionCount } = server;
  return { writes, sessions, open: currentSessionCount, subscriptions: currentSubscriptionCount };
};
