import { ApplicationEventPublisher, Service } from '@mini/core';
import { FruitRepository } from '../data/fruit-repository.js';
import type { Fruit, FruitChange, NewFruit } from '../domain/fruit.js';
import { NotFound } from '../domain/not-found.js';
import { toPicture, type Picture } from '../domain/picture.js';
import { StockChanged } from '../domain/stock-changed.js';

@Service()
export class FruitService {
  constructor(
    private readonly fruits: FruitRepository,
    private readonly events: ApplicationEventPublisher,
  ) {}

  async findAll(): Promise<Fruit[]> {
    return this.fruits.findAll();
  }

  async find(id: number): Promise<Fruit> {
    return (await this.fruits.find(id)) ?? missing('fruit', id);
  }

  async findPicture(id: number): Promise<Picture> {
    return (await this.fruits.findPicture(id)) ?? missing('picture of fruit', id);
  }

  async add(fruit: NewFruit): Promise<Fruit> {
    return this.fruits.insert(fruit);
  }

  async change(id: number, change: FruitChange): Promise<Fruit> {
    const fruit = (await this.fruits.update(id, change)) ?? missing('fruit', id);
    await this.events.publishEvent(new StockChanged(id, fruit.stock));
    return fruit;
  }

  async setPicture(id: number, bytes: Buffer): Promise<Fruit> {
    return (await this.fruits.setPicture(id, toPicture(bytes))) ?? missing('fruit', id);
  }

  async remove(id: number): Promise<Fruit> {
    return (await this.fruits.delete(id)) ?? missing('fruit', id);
  }
}

function missing(what: string, id: number): never {
  throw new NotFound(what, id);
}
