import { z } from 'zod';
import { Count } from './fruit.js';

export interface Order {
  id: number;
  total: string;
  lines: OrderLine[];
}

/** It keeps the name and price of the day, whatever becomes of the fruit. */
export interface OrderLine {
  name: string;
  price: string;
  quantity: number;
}

/** How many of each fruit, by its id. */
export const Basket = z.object({
  quantities: z
    .record(z.string().regex(/^[1-9]\d{0,8}$/), Count, 'Give a quantity for each fruit, by its id.')
    .refine((quantities) => Object.values(quantities).some((quantity) => quantity !== 0), 'Choose at least one fruit.'),
});
export type Basket = z.infer<typeof Basket>;
