import { z } from 'zod';

export interface Fruit {
  id: number;
  name: string;
  /** A decimal such as "1.20". Only SQL does sums with it, so nothing is lost to rounding. */
  price: string;
  stock: number;
  hasPicture: boolean;
}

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

export const NewFruit = Label.extend({ stock: Count });
export type NewFruit = z.infer<typeof NewFruit>;

/** It adds to the stock rather than set it, which would undo the orders placed while the form was open. */
export const FruitChange = Label.partial().extend({ delivered: Count.default(0) });
export type FruitChange = z.infer<typeof FruitChange>;
