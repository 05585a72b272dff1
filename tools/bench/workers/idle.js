// What a runtime keeps in memory by itself.
setInterval(() => {}, 1000);
