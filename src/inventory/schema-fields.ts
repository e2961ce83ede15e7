// Builders for the keys of an inventory. Each takes the key's description, and all but `name` make it optional.
import { z } from 'zod';

export const text = (about: string): z.ZodOptional<z.ZodString> => z.string().describe(about).optional();
export const number = (about: string): z.ZodOptional<z.ZodNumber> => z.number().describe(about).optional();
export const flag = (about: string): z.ZodOptional<z.ZodBoolean> => z.boolean().describe(about).optional();
export const words = (about: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).describe(about).optional();
export const name = (about: string): z.ZodString => z.string().describe(about);
export const pairs = (about: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodString>> =>
  z.record(z.string(), z.string()).describe(about).optional();
export const tree = (about: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodUnknown>> =>
  z.record(z.string(), z.unknown()).describe(about).optional();
export const record = <T extends z.ZodRawShape>(about: string, shape: T): z.ZodOptional<z.ZodObject<T>> =>
  z.object(shape).describe(about).optional();
export const list = <T extends z.ZodRawShape>(about: string, shape: T): z.ZodOptional<z.ZodArray<z.ZodObject<T>>> =>
  z.array(z.object(shape)).describe(about).optional();
