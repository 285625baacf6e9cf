<?php
// Usage: php php_memcached.php PORT text|binary
// Drives php-memcached and PHP's session handler, and prints what each step gave as JSON.

[, $port, $protocol] = $argv;
$binary = $protocol === 'binary';

$cache = new Memcached();
$cache->setOptions([
    Memcached::OPT_BINARY_PROTOCOL => $binary,
    Memcached::OPT_TCP_NODELAY => true,
    Memcached::OPT_POLL_TIMEOUT => 60000,
]);
$cache->addServer('127.0.0.1', (int) $port);
$seen = [];

$values = ['string' => "a\r\nb", 'int' => 7, 'float' => 1.5, 'array' => ['a' => [1, null]],
           'compressed' => str_repeat('sherwood', 50000)];
$cache->setMulti($values);
$seen['round trip'] = $cache->getMulti([...array_keys($values), 'absent']) === $values;
$seen['miss'] = [$cache->get('absent'), $cache->getResultMessage()];
$seen['add'] = [$cache->add('once', 1), $cache->add('once', 2), $cache->get('once')];

$token = $cache->get('once', null, Memcached::GET_EXTENDED)['cas'];
$seen['cas'] = [$cache->cas($token, 'once', 3), $cache->cas($token, 'once', 4), $cache->get('once')];
$seen['counter'] = [$cache->increment('int', 5), $cache->decrement('int', 100)];
$seen['touch'] = [$cache->touch('int', 100), $cache->touch('absent', 100)];
$seen['delete'] = [$cache->delete('int'), $cache->delete('int')];
$seen['too large'] = [$cache->set('large', random_bytes(2 << 20)), $cache->getResultMessage()];
$seen['version'] = substr(current($cache->getVersion()), 0, 4);
$seen['items'] = current($cache->getStats())['curr_items'];

// Sessions take a lock with `add`, and refresh their expiry with `touch`.
ini_set('session.save_handler', 'memcached');
ini_set('session.save_path', "127.0.0.1:$port");
ini_set('session.use_cookies', '0');
ini_set('memcached.sess_binary_protocol', $binary ? '1' : '0');
session_id('visitor');
for ($visit = 0; $visit < 3; $visit++) {
    $_SESSION = [];
    session_start();
    $seen['session'][] = $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
    session_write_close();
}

$seen['flush'] = [$cache->flush(), $cache->get('string')];
echo json_encode($seen);
