import {
  BindingResult,
  Controller,
  GetMapping,
  ModelAndView,
  ModelAttribute,
  PostMapping,
  RedirectAttributes,
} from '@mini/web';
import { Basket } from '../domain/order.js';
import { FruitService } from '../service/fruit-service.js';
import { OrderService } from '../service/order-service.js';
import { Public } from './login-interceptor.js';
import { submit } from './submit.js';

@Controller()
export class OrderController {
  constructor(
    private readonly fruits: FruitService,
    private readonly orders: OrderService,
  ) {}

  /** The list of fruit is the order form too. */
  @GetMapping('/')
  @Public()
  async shelf() {
    return new ModelAndView('shelf', { fruits: await this.fruits.findAll() });
  }

  @PostMapping('/orders')
  async place(@ModelAttribute(Basket) basket: Basket, errors: BindingResult, redirect: RedirectAttributes) {
    const order = await submit(errors, () => this.orders.place(basket));
    if (!order) return new ModelAndView('shelf', { fruits: await this.fruits.findAll(), errors }, 422);
    redirect.addFlashAttribute('notice', ['orders.placed', order.id, order.total]);
    return 'redirect:/orders';
  }

  @GetMapping('/orders')
  async list() {
    return new ModelAndView('orders', { orders: await this.orders.findLatest() });
  }
}
