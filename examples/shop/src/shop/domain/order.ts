import { z } from 'zod';
import { Count } from './fruit.js';

/** It keeps the name and price of the day, whatever becomes of the fruit. */
export const OrderLine = z.object({ name: z.string(), price: z.string(), quantity: z.int() });
export type OrderLine = z.infer<typeof OrderLine>;

export const Order = z
  .object({ id: z.int(), total: z.string(), lines: z.array(OrderLine) })
  .meta({ id: 'Order', examples: [{ id: 1, total: '1.20', lines: [{ name: 'Apple', price: '0.60', quantity: 2 }] }] });
export type Order = z.infer<typeof Order>;

/** How many of each fruit, by its id. */
export const Basket = z
  .object({
    quantities: z
      .record(z.string().regex(/^[1-9]\d{0,8}$/), Count, 'Give a quantity for each fruit, by its id.')
      .refine(
        (quantities) => Object.values(quantities).some((quantity) => quantity !== 0),
        'Choose at least one fruit.',
      ),
  })
  .meta({ examples: [{ quantities: { 1: 2, 5: 1 } }] });
export type Basket = z.infer<typeof Basket>;
