import { PgTransactionManager } from '@mini/aop';
import { Component, PostConstruct } from '@mini/core';

/** Creates the tables and the first stock, in a database that has none. */
@Component()
export class Schema {
  constructor(private readonly db: PgTransactionManager) {}

  @PostConstruct()
  async create(): Promise<void> {
    await this.db.query(`do $$ begin
      if to_regclass('fruits') is not null then return; end if;

      create table fruits (
        id integer primary key generated always as identity,
        name text not null unique,
        price numeric(5, 2) not null,
        stock integer not null check (stock >= 0),
        picture bytea,
        picture_type text
      );
      create table orders (id integer primary key generated always as identity);
      create table order_lines (
        order_id integer not null references orders,
        name text not null,
        price numeric(5, 2) not null,
        quantity integer not null
      );
      create index on order_lines (order_id);

      insert into fruits (name, price, stock) values
        ('Apple', 0.60, 40), ('Orange', 0.80, 25), ('Lemon', 0.45, 12),
        ('Lime', 0.40, 18), ('Plum', 0.35, 3), ('Peach', 1.10, 0);
    end $$`);
  }
}
