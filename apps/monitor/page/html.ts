// The page is held as text so that it needs no files beside the program, as in the single executable.
export const HTML = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>ddcmp monitor</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="monitor.css">
<script type="module" src="monitor.js"></script>
<header><h1>ddcmp monitor</h1><p id="summary" role="status">Connecting</p></header>
<main>
  <section id="all">
    <table>
      <thead><tr>
        <th>Link<th>State<th>Carrier<th>Line<th>Client
        <th class="number">Sent/s<th class="number">Received/s<th class="number">Queued<th class="number">Errors
      </thead>
      <tbody id="links"></tbody>
    </table>
    <p id="empty" hidden>No link is open yet. A simulated link appears when a client first attaches to it.</p>
  </section>
  <div id="chosen" hidden>
    <section>
      <h2 id="title"></h2>
      <p id="detail"></p>
      <h3>Throughput <span class="sent">sent</span> <span class="received">received</span></h3>
      <svg id="throughput" viewBox="0 0 560 130" role="img" aria-label="Bytes a second over two minutes"></svg>
      <h3>Errors <span class="error">damaged frames, NAKs received, REPs sent</span></h3>
      <svg id="errors" viewBox="0 0 560 130" role="img" aria-label="Errors a second over two minutes"></svg>
      <h3>Recent exceptions</h3>
      <ul id="exceptions"></ul>
    </section>
    <section>
      <h2>Latest frames <label><input type="checkbox" id="hold"> Hold</label></h2>
      <svg id="ladder" role="img" aria-label="Frames between this server and the peer, oldest first"></svg>
    </section>
  </div>
</main>
`;
