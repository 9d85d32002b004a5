import { z } from 'zod';

export const Fruit = z
  .object({
    id: z.int(),
    name: z.string(),
    // Only SQL does sums with it, so nothing is lost to rounding.
    price: z.string().describe('A decimal, such as "1.20".'),
    stock: z.int(),
    hasPicture: z.boolean(),
  })
  .meta({ id: 'Fruit', examples: [{ id: 10, name: 'Fig', price: '1.20', stock: 5, hasPicture: false }] });
export type Fruit = z.infer<typeof Fruit>;

/** A number of pieces of fruit. */
export const Count = z.int('Enter a whole number from 0 to 9999.').min(0).max(9999);

const Label = z.object({
  name: z
    .string('Enter a name.')
    .trim()
    .min(1)
    .max(40, 'Use at most 40 characters.')
    .regex(/^\P{Cc}*$/u, 'Leave out control characters.'),
  price: z
    .string('Enter a price from 0 to 999.99, such as "1.20".')
    .trim()
    .regex(/^\d{1,3}(\.\d\d?)?$/),
});

export const NewFruit = Label.extend({ stock: Count }).meta({ examples: [{ name: 'Fig', price: '1.20', stock: 5 }] });
export type NewFruit = z.infer<typeof NewFruit>;

/** It adds to the stock rather than set it, which would undo the orders placed while the form was open. */
export const FruitChange = Label.partial()
  .extend({ delivered: Count.default(0) })
  .meta({ examples: [{ delivered: 10 }] });
export type FruitChange = z.infer<typeof FruitChange>;
