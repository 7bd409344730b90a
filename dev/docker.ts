import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ContainerRecipe } from './container.ts';
import type { Server } from './server.ts';

const SOCKETS = ['/var/run/docker.sock', join(homedir(), '.docker/run/docker.sock')];

export function mayUseDocker(): boolean {
  const { TAILRACE_DOCKER, DOCKER_HOST } = process.env;
  return TAILRACE_DOCKER !== '0' && (Boolean(DOCKER_HOST) || SOCKETS.some((path) => existsSync(path)));
}

/** Starts the server in a container. Without a Docker engine that can, the caller runs it as a local process. */
export async function startInContainer(recipe: ContainerRecipe): Promise<Server | undefined> {
  if (!mayUseDocker()) return undefined;
  try {
    const { ContainerServer } = await import('./container.ts');
    const server = new ContainerServer(recipe);
    await server.start();
    return server;
  } catch (error) {
    console.error(`Docker could not run ${recipe.image}, so it runs as a local process: ${(error as Error).message}`);
    return undefined;
  }
}
