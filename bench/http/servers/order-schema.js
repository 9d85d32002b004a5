import { z } from 'zod';

export const Order = z.object({
  customer: z.object({ id: z.int(), name: z.string().min(1), email: z.email(), password: z.string().min(8) }),
  items: z.array(z.object({ sku: z.string(), quantity: z.int().positive(), price: z.number().nonnegative() })).min(1),
  address: z.object({ street: z.string(), city: z.string(), postcode: z.string() }),
  payment: z.object({ method: z.enum(['card', 'invoice']), token: z.string() }),
});
