import express from 'express';

export function createApp(orders) {
  return express()
    .use(express.json())
    .post('/orders', async ({ body }, response) => {
      response.status(201).json(await orders.place(body.item, body.count, body.cardToken));
    });
}
