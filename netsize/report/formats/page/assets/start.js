"use strict";
for (const source of document.querySelectorAll("script[data-widget]")) {
  widgets[source.dataset.widget](source.parentElement, JSON.parse(source.textContent));
}
