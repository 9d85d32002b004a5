import { PgTransactionManager } from '@mini/aop';
import { Repository } from '@mini/core';
import type { Order, OrderLine } from '../domain/order.js';

const ORDERS = `
  select order_id as id, sum(price * quantity) as total,
    json_agg(json_build_object('name', name, 'price', price::text, 'quantity', quantity) order by name) as lines
  from order_lines`;

@Repository()
export class OrderRepository {
  constructor(private readonly db: PgTransactionManager) {}

  async findLatest(): Promise<Order[]> {
    return (await this.db.query<Order>(`${ORDERS} group by order_id order by order_id desc limit 100`)).rows;
  }

  async insert(lines: OrderLine[]): Promise<Order> {
    const { id } = (await this.db.query<{ id: number }>('insert into orders default values returning id')).rows[0];
    for (const { name, price, quantity } of lines) {
      const sql = 'insert into order_lines (order_id, name, price, quantity) values ($1, $2, $3, $4)';
      await this.db.query(sql, [id, name, price, quantity]);
    }
    return (await this.db.query<Order>(`${ORDERS} where order_id = $1 group by order_id`, [id])).rows[0];
  }
}
