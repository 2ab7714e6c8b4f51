/** The stage, such as `Ingest`, to which a template's HTTP API sends a request. */
export function routerOf({ template, ofType }) {
  const routes = ofType("AWS::ApiGatewayV2::Route").map(({ Properties: { RouteKey, Target } }) => {
    const { Ref } = Target["Fn::Join"][1][1];
    const [, stage] = /^Lake(\w+?)Function/.exec(template.Resources[Ref].Properties.IntegrationUri["Fn::GetAtt"][0]);
    const pattern = RouteKey.replace("ANY", "\\w+")
      .replace(/\{\w+\+\}/, ".+")
      .replace(/\{\w+\}/g, "[^/]+");
    return { stage, isDefault: RouteKey === "$default", pattern: new RegExp(`^${pattern}$`) };
  });
  return (method, path) =>
    (routes.find(({ pattern }) => pattern.test(`${method} ${path}`)) ?? routes.find(({ isDefault }) => isDefault))
      ?.stage;
}
