import { PgTransactionManager } from '@mini/aop';
import { Repository } from '@mini/core';
import type { Fruit, FruitChange, NewFruit } from '../domain/fruit.js';
import type { Picture } from '../domain/picture.js';
import { Refusal } from '../domain/refusal.js';

const FRUIT = 'id, name, price, stock, picture is not null as "hasPicture"';
const UNIQUE_VIOLATION = '23505';

/** Each method that takes an id gives `undefined` where no row matched. */
@Repository()
export class FruitRepository {
  constructor(private readonly db: PgTransactionManager) {}

  async findAll(): Promise<Fruit[]> {
    return (await this.db.query<Fruit>(`select ${FRUIT} from fruits order by id`)).rows;
  }

  async find(id: number): Promise<Fruit | undefined> {
    return (await this.db.query<Fruit>(`select ${FRUIT} from fruits where id = $1`, [id])).rows[0];
  }

  async findPicture(id: number): Promise<Picture | undefined> {
    const sql = 'select picture_type as type, picture as bytes from fruits where id = $1 and picture is not null';
    return (await this.db.query<Picture>(sql, [id])).rows[0];
  }

  async insert({ name, price, stock }: NewFruit): Promise<Fruit> {
    return (await this.#change('insert into fruits (name, price, stock) values ($1, $2, $3)', name, price, stock))!;
  }

  async update(id: number, { name, price, delivered }: FruitChange): Promise<Fruit | undefined> {
    const sql =
      'update fruits set name = coalesce($2, name), price = coalesce($3, price), stock = stock + $4 where id = $1';
    return this.#change(sql, id, name, price, delivered);
  }

  async setPicture(id: number, { type, bytes }: Picture): Promise<Fruit | undefined> {
    return this.#change('update fruits set picture_type = $2, picture = $3 where id = $1', id, type, bytes);
  }

  /** Checks and takes in one statement, so that two orders cannot both get the last piece. */
  async take(id: number, quantity: number): Promise<Fruit | undefined> {
    return this.#change('update fruits set stock = stock - $2 where id = $1 and stock >= $2', id, quantity);
  }

  /** Gives the fruit that had less than `stock`. Like an order, it locks their rows in the order of their ids. */
  async fillUpTo(stock: number): Promise<Fruit[]> {
    const scarce = 'select id from fruits where stock < $1 order by id for update';
    const sql = `update fruits set stock = $1 where id in (${scarce}) returning ${FRUIT}`;
    return (await this.db.query<Fruit>(sql, [stock])).rows;
  }

  async delete(id: number): Promise<Fruit | undefined> {
    return this.#change('delete from fruits where id = $1', id);
  }

  async #change(sql: string, ...values: unknown[]): Promise<Fruit | undefined> {
    try {
      return (await this.db.query<Fruit>(`${sql} returning ${FRUIT}`, values)).rows[0];
    } catch (cause) {
      if ((cause as { code?: string }).code !== UNIQUE_VIOLATION) throw cause;
      throw new Refusal('name', 'Another fruit has this name.', { cause });
    }
  }
}
