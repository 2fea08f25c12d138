// Lists and inspects containers and Compose projects.

import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { statusOf } from "../../kit/http/client.ts";
import type { DockerApi } from "./api.ts";
import { checkName } from "./paths.ts";

const SHORT_ID_LENGTH = 12;

interface Listed {
  Id: string;
  Names: string[] | null;
  Image: string;
  State: string;
  Status: string;
  Created: number;
  Ports: { IP?: string; PublicPort?: number; PrivatePort: number; Type: string }[] | null;
  Labels: Record<string, string> | null;
}

/** A container's row. Omits the command and labels, which can repeat environment values. */
export type Summary = {
  name: string;
  id: string;
  image: string;
  state: string;
  status: string;
  created_at: string;
  ports: string[];
  project: string | null;
  service: string | null;
};

export const SUMMARY_COLUMNS: (keyof Summary)[] = [
  "name",
  "id",
  "image",
  "state",
  "status",
  "created_at",
  "ports",
  "project",
  "service",
];

export type Inspected = JsonObject & {
  Id: string;
  Name: string;
  Config: JsonObject & { Tty?: boolean; Env?: string[] | null };
};

export type ComposeProject = {
  name: string;
  services: string[];
  containers: number;
  running: number;
};

export interface Containers {
  /** Lists all containers, including stopped ones, sorted by name. */
  list(call: Call): Promise<Summary[]>;
  /** Returns the unmasked inspection. */
  inspect(name: string, call: Call): Promise<Inspected>;
  projects(call: Call): Promise<ComposeProject[]>;
  inProject(project: string, call: Call): Promise<Summary[]>;
}

function summarize(
  { Id, Names, Image, State, Status, Created, Ports, Labels }: Listed,
): Summary {
  const id = Id.slice(0, SHORT_ID_LENGTH);
  return {
    // A linked container is also listed as "/other/alias".
    name: Names?.find((name) => name.lastIndexOf("/") === 0)?.slice(1) ?? id,
    id,
    image: Image,
    state: State,
    status: Status,
    created_at: new Date(Created * 1000).toISOString(),
    ports: (Ports ?? []).map(({ IP = "", PublicPort, PrivatePort, Type }) =>
      `${PublicPort ? `${IP}:${PublicPort}->` : ""}${PrivatePort}/${Type}`
    ).sort(),
    project: Labels?.["com.docker.compose.project"] || null,
    service: Labels?.["com.docker.compose.service"] || null,
  };
}

export function containersOf(api: DockerApi, from: string): Containers {
  async function list(call: Call): Promise<Summary[]> {
    const listed = await api.get<Listed[]>("/containers/json", { all: "1" }, call);
    return listed.map(summarize).sort((a, b) => compareText(a.name, b.name));
  }

  return {
    list,

    async inspect(name, call): Promise<Inspected> {
      const found = await api.get<Inspected>(`/containers/${checkName(name)}/json`, {}, call)
        .catch((error) => {
          if (statusOf(error) !== 404) throw error;
        });
      // The engine also accepts any id prefix, so "db" could match an unrelated container.
      if (found && (found.Name === `/${name}` || name.length >= SHORT_ID_LENGTH)) return found;
      throw notFound(`Container "${name}" not found`, {
        suggestion: didYouMean(name, (await list(call)).map((other) => other.name)),
        steps: [verbStep("ls", from, "containers")],
      });
    },

    async projects(call): Promise<ComposeProject[]> {
      const composed = (await list(call)).filter(({ project }) => project);
      return [...Map.groupBy(composed, ({ project }) => project!)].map(([name, members]) => ({
        name,
        services: [...new Set(members.flatMap(({ service }) => service ?? []))].sort(compareText),
        containers: members.length,
        running: members.filter(({ state }) => state === "running").length,
      })).sort((a, b) => compareText(a.name, b.name));
    },

    async inProject(name, call): Promise<Summary[]> {
      const all = await list(call);
      const members = all.filter(({ project }) => project === name);
      if (members.length) return members;
      throw notFound(`Compose project "${name}" not found`, {
        suggestion: didYouMean(name, all.flatMap(({ project }) => project ?? [])),
        steps: [verbStep("ls", from, "services")],
      });
    },
  };
}
