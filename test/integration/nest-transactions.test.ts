import { join } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { usePostgres } from '../support/databases.js';
import { node, repository, run, writeFiles } from '../support/disk.js';
import { nestProject } from '../support/nest-application.js';
import { generatePrisma } from '../support/orms.js';
import { blocksOf } from '../support/samples.js';

const server = usePostgres();
beforeEach(() => server.query('delete from notes'));

const main = (imports) => `
  import { Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { DatabaseModule } from './database.module.js';
  import * as notes from './notes/notes.service.js';

  @Module({ imports: [DatabaseModule, ${imports}], providers: [notes.NotesService] })
  class AppModule {}

  async function main() {
    const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
    await app.get(notes.NotesService).add('kept', false);
    await app.get(notes.NotesService).add('undone', true).catch((error: Error) => console.log(error.message));
    await app.close();
  }
  void main();`;

/** Applications that know nothing of mini. Each writes four rows in a call, by four routes. */
const APPLICATIONS = {
  typeorm: () => ({
    'src/main.ts': main('notes.entities'),
    'src/database.module.ts': `
      import { TypeOrmModule } from '@nestjs/typeorm';
      export const DatabaseModule = TypeOrmModule.forRoot({ type: 'postgres', url: process.env.DATABASE_URL, autoLoadEntities: true });`,
    'src/notes/notes.service.ts': `
      import { Injectable } from '@nestjs/common';
      import { InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
      import { BaseEntity, DataSource, Entity, EntityManager, PrimaryColumn, Repository } from 'typeorm';

      @Entity('notes')
      class Note extends BaseEntity { @PrimaryColumn() text!: string; }
      export const entities = TypeOrmModule.forFeature([Note]);

      @Injectable()
      export class NotesService {
        constructor(@InjectRepository(Note) readonly notes: Repository<Note>, readonly manager: EntityManager, readonly source: DataSource) {}
        async add(text: string, fails: boolean) {
          await this.notes.save({ text: text + ' 1' });
          await this.manager.insert(Note, { text: text + ' 2' });
          await Note.insert({ text: text + ' 4' });
          await this.source.transaction((manager) => manager.save(Note, { text: text + ' 3' }));
          if (fails) throw new Error('out of stock');
        }
      }`,
  }),
  prisma: (moduleFormat) => ({
    'src/main.ts': main(''),
    'prisma/schema.prisma': `
      generator client {
        provider = "prisma-client"
        output = "../src/prisma"
        importFileExtension = "js"
        moduleFormat = "${moduleFormat}"
      }
      datasource db {
        provider = "postgresql"
      }
      model Note {
        text String @id
        @@map("notes")
      }`,
    'src/prisma.service.ts': `
      import { Injectable } from '@nestjs/common';
      import { PrismaPg } from '@prisma/adapter-pg';
      import { PrismaClient } from './prisma/client.js';

      @Injectable()
      export class PrismaService extends PrismaClient {
        constructor() { super({ adapter: new PrismaPg({ connectionString: process.env.DATABASE_URL }) }); }
        async onModuleInit() { await this.$connect(); }
        async onModuleDestroy() { await this.$disconnect(); }
        async addNote(text: string) { await this.note.create({ data: { text } }); }
      }`,
    'src/database.module.ts': `
      import { Global, Module } from '@nestjs/common';
      import { PrismaService } from './prisma.service.js';
      @Global() @Module({ providers: [PrismaService], exports: [PrismaService] })
      export class DatabaseModule {}`,
    'src/notes/notes.service.ts': `
      import { Injectable } from '@nestjs/common';
      import { PrismaService } from '../prisma.service.js';

      @Injectable()
      export class NotesService {
        constructor(readonly prisma: PrismaService) {}
        async add(text: string, fails: boolean) {
          await this.prisma.note.create({ data: { text: text + ' 1' } });
          await this.prisma.addNote(text + ' 2');
          await this.prisma.$executeRaw\`insert into notes values (\${text + ' 4'})\`;
          await this.prisma.$transaction([this.prisma.note.create({ data: { text: text + ' 3' } })]);
          if (fails) throw new Error('out of stock');
        }
      }`,
  }),
};

describe.each(['typeorm', 'prisma'])("the manual's recipe for NestJS with %s", (orm) => {
  async function follow(format: 'esm' | 'cjs', skipped?: string) {
    const recipe = blocksOf('docs/existing-applications.md').filter(
      ({ needs, path }) => (needs === orm || needs === 'postgres') && path !== skipped,
    );
    const root = writeFiles({
      'package.json': JSON.stringify({ type: format === 'esm' ? 'module' : 'commonjs' }),
      'tsconfig.json': nestProject()['tsconfig.json'],
      ...APPLICATIONS[orm](format),
      ...Object.fromEntries(recipe.map(({ path, text }) => [path, text])),
    });
    if (orm === 'prisma') await generatePrisma(root);
    expect(await run(join(repository, 'node_modules/.bin/tsc'), [], root)).toMatchObject({ status: 0, stdout: '' });
    const outcome = await node(['--import', '@mini/aop/register', 'dist/main.js'], root, { DATABASE_URL: server.url });
    return { ...outcome, rows: (await server.query('select text from notes order by 1')).map(({ text }) => text) };
  }

  it.each(['esm', 'cjs'] as const)('rolls back a call that fails, as %s', { timeout: 90_000 }, async (format) => {
    const rows = ['kept 1', 'kept 2', 'kept 3', 'kept 4'];
    expect(await follow(format)).toEqual({ status: 0, stdout: 'out of stock\n', stderr: '', rows });
  });

  it('says so if the application keeps its original client', { timeout: 90_000 }, async () => {
    const { stdout, stderr } = await follow('esm', 'src/database.module.ts');
    if (orm === 'typeorm') expect(stderr).toContain('give it manager.db.dataSource in place of that');
    else expect(stdout).toMatch(/NotesService.add was rolled back, but no statement has ever gone through manager.db/);
  });
});
