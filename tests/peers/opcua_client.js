// A SCADA system. Nodes are named by their string id in the twin's namespace.
const ua = require("node-opcua");

const EVENT_FIELDS = [
  ...["EventId", "EventType", "SourceName", "Time", "Message", "Severity", "ConditionName"],
  ...["Retain", "ActiveState.Id", "AckedState.Id", "ClientUserId", "Comment", "ConditionId"],
];

let client, session, namespace, subscription, received, renewals;

const id = (name) => (typeof name === "number" ? `i=${name}` : `ns=${namespace};s=${name}`);

function plain(value) {
  if (Buffer.isBuffer(value)) return value.toString("hex");
  if (ArrayBuffer.isView(value)) return Array.from(value);
  if (value instanceof Date) return value.getTime() / 1000;
  if (value instanceof ua.LocalizedText) return value.text;
  if (value instanceof ua.NodeId) return value.value;
  if (value?.unitId) return { unitId: value.unitId, name: value.displayName.text };
  return value ?? null;
}

const reading = (data) => ({
  value: plain(data.value.value),
  status: data.statusCode.name,
  t: plain(data.sourceTimestamp),
});

exports.connect = async ({ url, folder, encrypt, user, tokenLife }) => {
  await exports.disconnect();
  client = ua.OPCUAClient.create({
    applicationName: "scada",
    defaultSecureTokenLifetime: tokenLife,
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    securityMode: encrypt ? "SignAndEncrypt" : "None",
    securityPolicy: encrypt ? "Basic256Sha256" : "None",
    clientCertificateManager: new ua.OPCUACertificateManager({
      rootFolder: folder,
      automaticallyAcceptUnknownCertificate: true,
      disableFileWatchers: true,
    }),
  });
  renewals = 0;
  client.on("security_token_renewed", () => renewals++);
  await client.connect(url);
  session = await client.createSession(user && { type: ua.UserTokenType.UserName, ...user });
  namespace = (await session.readNamespaceArray()).indexOf("urn:hydrotwin");
};

exports.disconnect = async () => {
  await session?.close().catch(() => {});
  await client?.disconnect();
  client = session = subscription = undefined;
};

exports.read = async ({ node, indexRange }) => reading(await session.read({ nodeId: id(node), indexRange }));

exports.write = async ({ node, value }) => {
  const data = { value: { dataType: "Double", value } };
  return (await session.write({ nodeId: id(node), attributeId: ua.AttributeIds.Value, value: data })).name;
};

exports.browse = async ({ node }) => {
  const { references } = await session.browse({ nodeId: id(node), referenceTypeId: "HierarchicalReferences", includeSubtypes: true, resultMask: 63 });
  return Object.fromEntries(references.map((child) => [child.browseName.name, child.nodeId.value]));
};

exports.history = async ({ node, start, end, most = 0 }) => {
  const values = [];
  const [from, to] = [start, end].map((t) => (t === null ? ua.minDate : new Date(1000 * t)));
  let continuationPoint;
  do {
    const options = { numValuesPerNode: most, returnBounds: false };
    const page = await session.readHistoryValue({ nodeId: id(node), continuationPoint }, from, to, options);
    if (page.statusCode.isBad()) throw new Error(page.statusCode.name);
    values.push(...page.historyData.dataValues.map(reading));
    continuationPoint = start === null || end === null ? null : page.continuationPoint;
  } while (continuationPoint?.length);
  return values;
};

async function monitor(item, parameters, take) {
  if (!subscription) {
    subscription = await session.createSubscription2({ requestedPublishingInterval: 50, publishingEnabled: true });
    received = [];
  }
  const monitored = ua.ClientMonitoredItem.create(subscription, item, parameters, ua.TimestampsToReturn.Both);
  monitored.on("changed", (news) => received.push(take(news)));
  await new Promise((resolve, reject) => monitored.on("initialized", resolve).on("err", (text) => reject(new Error(text))));
}

exports.watch = ({ node, indexRange }) => monitor({ nodeId: id(node), indexRange }, { queueSize: 100 }, reading);

exports.watchAlarms = ({ node }) => {
  const filter = ua.constructEventFilter(EVENT_FIELDS, ua.ofType("AcknowledgeableConditionType"));
  const named = (fields) => Object.fromEntries(EVENT_FIELDS.map((name, i) => [name, plain(fields[i].value)]));
  return monitor({ nodeId: id(node), attributeId: ua.AttributeIds.EventNotifier }, { queueSize: 100, filter }, named);
};

exports.renewals = () => renewals;

exports.received = () => received;

exports.refresh = async () => (await ua.callConditionRefresh(session, subscription.subscriptionId)).name;

exports.acknowledge = async ({ condition, event, comment = "" }) =>
  (await session.acknowledgeCondition(id(condition), Buffer.from(event, "hex"), comment)).name;
