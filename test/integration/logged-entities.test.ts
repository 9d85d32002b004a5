import mongoose from 'mongoose';
import { DataTypes, Model, Sequelize } from 'sequelize';
import { expect, it } from 'vitest';
import { using } from '../support/aspects.js';

async function shown(value) {
  const { work, records } = await using('logging');
  work.echo(value);
  expect(records[0].args).toEqual([records[0].result]);
  return records[0].result;
}

it.each<[string, (user) => void]>([
  ['deletes from _doc', (user) => delete user._doc.hint],
  ['assigns to a field', (user) => (user.hint = undefined)],
])('leaves a Mongoose document whose toJSON %s as it was', async (name, hide) => {
  const schema = new mongoose.Schema({ hint: String, born: Date, tags: [String], pets: [{ name: String }] });
  schema.methods.toJSON = function () {
    hide(this);
    this.tags.pop();
    this.pets[0].name = 'a pet';
    return this.toObject();
  };
  const ids = [new mongoose.Types.ObjectId(), new mongoose.Types.ObjectId()];
  const row = { _id: ids[0], hint: 'a cat', born: new Date(0), tags: ['a', 'b'], pets: [{ _id: ids[1], name: 'Rex' }] };
  const user = mongoose.model(name, schema).hydrate(row);

  expect(await shown(user)).toEqual({
    _id: String(ids[0]),
    born: '1970-01-01T00:00:00.000Z',
    tags: ['a'],
    pets: [{ _id: String(ids[1]), name: 'a pet' }],
  });
  expect(user.toObject()).toEqual(row);
  expect(user.modifiedPaths()).toEqual([]);
  user.hint = 'a dog';
  expect(user.modifiedPaths()).toEqual(['hint']);
});

it('leaves a Sequelize instance, and those that it includes, as they were', async () => {
  const sequelize = new Sequelize({ dialect: 'postgres' });
  class User extends Model {
    override toJSON() {
      delete this.dataValues.hint;
      this.dataValues.pets[0].set('name', 'a pet');
      return super.toJSON();
    }
  }
  User.init({ hint: DataTypes.STRING }, { sequelize });
  const Pet = sequelize.define('pet', { name: DataTypes.STRING });
  User.hasMany(Pet);
  const row = { id: 1, hint: 'a cat', pets: [{ id: 2, name: 'Rex' }] };
  const user = User.build(row, { include: [Pet], isNewRecord: false, raw: true });

  expect(await shown(user)).toEqual({ id: 1, pets: [{ id: 2, name: 'a pet' }] });
  expect(user.get({ plain: true })).toEqual(row);
  expect(user.dataValues.pets[0].changed()).toBe(false);
});

it("does not count a schema's description as the data of a Sequelize instance", async () => {
  const sequelize = new Sequelize({ dialect: 'postgres' });
  Object.assign(sequelize, { large: Array.from({ length: 100_000 }) });
  const [User, Pet] = [sequelize.define('user', {}), sequelize.define('pet', {})];
  User.hasMany(Pet);
  const row = { id: 1, pets: [{ id: 2 }] };
  expect(await shown(User.build(row, { include: [Pet] }))).toEqual(row);
});
