import {
  BindingResult,
  Controller,
  GetMapping,
  ModelAndView,
  ModelAttribute,
  MultipartFile,
  PathVariable,
  PostMapping,
  RedirectAttributes,
  RequestMapping,
  ResponseEntity,
} from '@mini/web';
import { z } from 'zod';
import { FruitChange, NewFruit } from '../domain/fruit.js';
import { FruitService } from '../service/fruit-service.js';
import { Public } from './login-interceptor.js';
import { submit } from './submit.js';

/** Nine digits always fit an SQL integer. */
export const ID = '{id:\\d{1,9}}';

const Upload = z.object({
  picture: z
    .instanceof(MultipartFile, { error: 'Choose a file.' })
    .refine(({ size }) => size <= 2 * 2 ** 20, 'Choose a picture of at most 2 MB.'),
});

@Controller()
@RequestMapping('/fruits')
export class FruitController {
  constructor(private readonly fruits: FruitService) {}

  @GetMapping('/new')
  addForm(): string {
    return 'add-fruit';
  }

  @PostMapping()
  async add(@ModelAttribute(NewFruit) form: NewFruit, errors: BindingResult, redirect: RedirectAttributes) {
    const fruit = await submit(errors, () => this.fruits.add(form));
    if (!fruit) return new ModelAndView('add-fruit', { errors }, 422);
    redirect.addFlashAttribute('notice', ['fruit.added', fruit.name]);
    return 'redirect:/';
  }

  @GetMapping(ID)
  async editForm(@PathVariable() id: number) {
    return new ModelAndView('edit-fruit', { fruit: await this.fruits.find(id) });
  }

  @PostMapping(ID)
  async edit(
    @PathVariable() id: number,
    @ModelAttribute(FruitChange) form: FruitChange,
    errors: BindingResult,
    redirect: RedirectAttributes,
  ) {
    const fruit = await submit(errors, () => this.fruits.change(id, form));
    if (!fruit) return new ModelAndView('edit-fruit', { fruit: await this.fruits.find(id), errors }, 422);
    redirect.addFlashAttribute('notice', ['fruit.saved', fruit.name]);
    return 'redirect:/';
  }

  @PostMapping(`${ID}/delete`)
  async delete(@PathVariable() id: number, redirect: RedirectAttributes) {
    const fruit = await this.fruits.remove(id);
    redirect.addFlashAttribute('notice', ['fruit.deleted', fruit.name]);
    return 'redirect:/';
  }

  @GetMapping(`${ID}/picture`)
  @Public()
  async picture(@PathVariable() id: number) {
    const { type, bytes } = await this.fruits.findPicture(id);
    return ResponseEntity.ok(bytes).contentType(type);
  }

  @PostMapping(`${ID}/picture`)
  async upload(
    @PathVariable() id: number,
    @ModelAttribute(Upload) form: z.infer<typeof Upload>,
    errors: BindingResult,
    redirect: RedirectAttributes,
  ) {
    const fruit = await submit(errors, async () => this.fruits.setPicture(id, await form.picture.bytes()));
    if (!fruit) return new ModelAndView('edit-fruit', { fruit: await this.fruits.find(id), errors }, 422);
    redirect.addFlashAttribute('notice', ['picture.saved', fruit.name]);
    return 'redirect:/fruits/{id}';
  }
}
