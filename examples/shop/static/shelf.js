// Shows each change of the stock as it happens.
const { inStock, soldOut } = document.querySelector('.shelf').dataset;
let changes;

// A browser opens only six connections to a server over HTTP/1.1, so a tab that is hidden gives its own back.
function follow() {
  changes?.close();
  if (document.hidden) return;
  changes = new EventSource('/stock');
  changes.addEventListener('message', ({ data }) => {
    const { id, stock } = JSON.parse(data);
    const label = document.getElementById(`stock-${id}`);
    if (label) label.textContent = stock > 0 ? inStock.replace('{0}', stock) : soldOut;
  });
}

document.addEventListener('visibilitychange', follow);
follow();
