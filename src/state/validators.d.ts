// scripts/build.mjs compiles schemas/ into validators.js with ajv.
import type { ErrorObject } from 'ajv';

export interface SchemaNode {
  $ref?: string;
  type?: string | string[];
  enum?: string[];
  contentMediaType?: string;
  properties?: Record<string, SchemaNode>;
  additionalProperties?: SchemaNode | boolean;
  items?: SchemaNode;
  definitions?: Record<string, SchemaNode>;
}

export interface Validator {
  (data: unknown): boolean;
  errors?: ErrorObject[] | null;
}

export const manifestSchema: Validator;
export const lockSchema: Validator;
export const planSchema: Validator;
/** The manifest's schema itself, as data. */
export const manifestShape: SchemaNode;
