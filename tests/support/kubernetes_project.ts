// A real API server that contains the shop, and projects that read it.

import { startKubernetes } from "./kubernetes.ts";
import { fillShop } from "./kubernetes_shop.ts";
import { makeProject } from "./project.ts";
import { until } from "./servers.ts";

export const from = "k";
export const projectOf = (k, options) =>
  makeProject({ providers: { k: { type: "kubernetes", uri: "k8s://shop", ...k } }, ...options });
export const content = async (bridge, path, args) =>
  (await bridge.read({ from, path, ...args })).data.content;
export const names = (items) => items.map(({ name }) => name);
export const paths = (items) => items.map(({ path }) => path);

export async function startShop() {
  const cluster = await startKubernetes();
  await fillShop(cluster);
  const open = (...args) => projectOf(cluster.entry(...args)).open();
  async function newNamespace(name) {
    await cluster.create("v1", "Namespace", name);
    await cluster.allow("reader", ["*"], name);
    const bridge = await open(name);
    await until(() => content(bridge, "pods"), "the role");
    return bridge;
  }
  return { cluster, open, newNamespace };
}
