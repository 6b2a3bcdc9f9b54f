// /openapi.json: an OpenAPI 3.1 description, made from the schemas of the routes themselves.
import { createRequire } from 'node:module';
import type { FastifySchema, RouteOptions } from 'fastify';
import { z } from 'zod';
import type { App } from '../service.ts';
import { failureView } from '../views.ts';

type JsonSchema = z.core.JSONSchema.JSONSchema;
type Route = Pick<RouteOptions, 'method' | 'url' | 'schema' | 'config'>;

const JSON_TYPE = 'application/json';

/** Every other path is the dashboard's. */
const API_PATH = /^\/(v1\/|healthz$|metrics$|openapi\.json$)/;

/** Describes itself, and every route that is added after it. */
export function addOpenApiRoute(app: App): void {
  const routes: Route[] = [];
  app.addHook('onRoute', (route) => {
    if (API_PATH.test(route.url)) routes.push(route);
  });

  let document: object | undefined;
  const schema = {
    summary: 'This description',
    response: { 200: z.looseObject({ openapi: z.string() }) },
  };
  app.get('/openapi.json', { schema }, async (_request, reply) => {
    document ??= new Description().of(routes);
    return reply.type(JSON_TYPE).send(JSON.stringify(document));
  });
}

class Description {
  readonly #named: Record<string, unknown> = {};

  of(routes: readonly Route[]): object {
    const paths: Record<string, object> = {};
    for (const route of routes) {
      const path = route.url.replace(/:(\w+)/g, '{$1}');
      for (const method of [route.method].flat()) {
        paths[path] = { ...paths[path], [method.toLowerCase()]: this.#operation(method, route) };
      }
    }

    const { version, description } = createRequire(import.meta.url)('peercq/package.json');
    return {
      openapi: '3.1.0',
      info: { title: 'peercq', version, description },
      security: [{ token: [] }],
      paths,
      components: {
        schemas: this.#named,
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'What `peercq token` prints.' },
        },
      },
    };
  }

  #operation(method: string, { url, schema = {}, config }: Route): object {
    const words = url.replace(/^\/v1/, '').replaceAll(':', 'by/').match(/\w+/g) ?? [];
    const capitalized = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1));

    return {
      operationId: method.toLowerCase() + capitalized.join(''),
      summary: schema.summary,
      description: schema.description,
      security: config?.open ? [] : undefined,
      parameters: [
        ...this.#parameters('path', schema.params),
        ...this.#parameters('query', schema.querystring),
        ...this.#parameters('header', schema.headers),
      ],
      requestBody: this.#requestBody(schema),
      responses: {
        ...this.#responses(schema),
        default: { description: 'A refusal or a failure', content: this.#content(failureView) },
      },
    };
  }

  /** In a URL everything is text, so a parameter is described by what that text is read as. */
  #parameters(place: string, schema: unknown): object[] {
    if (!(schema instanceof z.ZodObject)) return [];

    const { properties = {}, required = [] } = this.#convert(schema, 'output');
    return Object.entries(properties).map(([name, property]) => ({
      name,
      in: place,
      required: required.includes(name),
      description: typeof property === 'object' ? property.description : undefined,
      schema: property,
    }));
  }

  #requestBody({ body, accepts }: FastifySchema): object | undefined {
    if (accepts) return { required: true, content: accepts() };
    if (!(body instanceof z.ZodType)) return undefined;
    return { required: !body.safeParse(undefined).success, content: this.#content(body) };
  }

  #responses({ response, produces }: FastifySchema): object {
    const entries = Object.entries(response ?? {}).map(([status, schema]) => [
      status,
      { description: schema.description ?? 'Done', content: this.#content(schema, produces) },
    ]);
    return Object.fromEntries(entries);
  }

  /** Converted as input, which allows unknown fields, so that a later release may add some. */
  #content(schema: z.ZodType, type = JSON_TYPE): object {
    return { [type]: { schema: this.#convert(schema, 'input') } };
  }

  /** Schemas with an id move to the document's components. */
  #convert(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
    // Wrapped, because zod would inline the outermost schema even if it had an id.
    const converted = z.toJSONSchema(z.object({ schema }), { io, unrepresentable: 'any' });
    const { properties, $defs } = JSON.parse(
      JSON.stringify(converted).replaceAll('"#/$defs/', '"#/components/schemas/'),
    );
    Object.assign(this.#named, $defs);
    return properties.schema;
  }
}
