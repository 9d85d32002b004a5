export async function charge(cardToken, amount) {
  return { paid: amount };
}
