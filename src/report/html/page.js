// Each play shows one step at a time, starting at its last. Without this script it shows them all.
for (const play of document.querySelectorAll(".play")) {
  const tabs = [...play.querySelectorAll("[role=tab]")];
  const panels = play.querySelectorAll("[role=tabpanel]");
  const show = (chosen) =>
    tabs.forEach((tab, index) => {
      tab.setAttribute("aria-selected", index === chosen);
      tab.tabIndex = index === chosen ? 0 : -1;
      panels[index].hidden = index !== chosen;
    });
  tabs.forEach((tab, index) => {
    tab.addEventListener("click", () => show(index));
    tab.addEventListener("keydown", (event) => {
      const next = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: tabs.length - 1 }[event.key];
      if (tabs[next]) {
        event.preventDefault();
        show(next);
        tabs[next].focus();
      }
    });
  });
  show(tabs.length - 1);
}
