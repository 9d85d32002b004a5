import { Service } from '@mini/core';
import { FruitRepository } from '../data/fruit-repository.js';
import type { Fruit, FruitChange, NewFruit } from '../domain/fruit.js';
import { NotFound } from '../domain/not-found.js';
import { toPicture, type Picture } from '../domain/picture.js';

@Service()
export class FruitService {
  constructor(private readonly fruits: FruitRepository) {}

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
    return (await this.fruits.update(id, change)) ?? missing('fruit', id);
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
