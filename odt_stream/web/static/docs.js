// The OpenAPI description as a page.

import { el, table } from "./dom.js";
import { get } from "./server.js";

const api = await get("openapi.json");

const code = (text) => el("code", {}, text);
const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? code(part) : part));
const schemaOf = (body) => api.components.schemas[body?.content?.["application/json"]?.schema.$ref?.split("/").pop()];
const typeOf = (schema) =>
  schema.anyOf?.map(typeOf).join(" or ") ?? (schema.enum ?? [schema.const ?? schema.type]).join(", ");

function fields(title, schema, isInput) {
  if (!schema) return [];
  const row = ([name, field]) => [
    [code(name), isInput && schema.required?.includes(name) && " required"],
    typeOf(field) + ((field.default ?? null) === null ? "" : `, ${field.default} if left out`),
    prose(field.description),
  ];
  return [el("h3", {}, title), table(Object.entries(schema.properties).map(row))];
}

function operation(path, method, { summary, description, parameters = [], requestBody, responses }) {
  const parameter = (p) => [code(p.name), `in the ${p.in}`, prose(p.description)];
  return el(
    "section",
    {},
    el("h2", {}, summary[0] + summary.slice(1).toLowerCase()),
    el("p", {}, code(`${method.toUpperCase()} ${path}`)),
    el("p", {}, prose(description)),
    parameters.length ? [el("h3", {}, "Parameters"), table(parameters.map(parameter))] : [],
    fields("Body", schemaOf(requestBody), true),
    fields("Answer", schemaOf(Object.values(responses)[0]), false),
    el("h3", {}, "Status codes"),
    table(Object.entries(responses).map(([status, response]) => [code(status), response.description])),
  );
}

document.body.append(el("p", {}, prose(api.info.description)));
for (const [path, methods] of Object.entries(api.paths)) {
  for (const [method, details] of Object.entries(methods)) document.body.append(operation(path, method, details));
}
