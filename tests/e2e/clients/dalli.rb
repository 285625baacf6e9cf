# Usage: ruby dalli.rb PORT
# Drives Dalli, the client of Rails, and prints what each step gave as JSON.

require 'dalli'
require 'json'
require 'logger'

Dalli.logger = Logger.new($stderr, level: :warn)
cache = Dalli::Client.new("127.0.0.1:#{ARGV.fetch(0)}", namespace: 'app', socket_timeout: 60)
seen = {}

values = { 'string' => "a\r\nb", 'a key with spaces' => { a: [1, nil] },
           'large' => Random.new(1).bytes(900_000) }
values.each { |key, value| cache.set(key, value) }
seen['round trip'] = cache.get_multi(*values.keys, 'absent') == values
seen['add'] = [!!cache.add('once', 1), !!cache.add('once', 2), cache.get('once')]
seen['fetch'] = [cache.fetch('lazy') { 'computed' }, cache.fetch('lazy') { 'again' }]

_, token = cache.get_cas('once')
seen['cas'] = [!!cache.set_cas('once', 3, token), !!cache.set_cas('once', 4, token), cache.get('once')]
seen['counter'] = [cache.incr('count'), cache.incr('count', 1, 0, 10), cache.incr('count', 5),
                   cache.decr('count', 100)]

cache.set('raw', 'b', 0, raw: true)
cache.append('raw', 'c')
cache.prepend('raw', 'a')
seen['append'] = cache.get('raw', raw: true)
seen['touch'] = [!!cache.touch('once', 100), !!cache.touch('absent', 100), cache.gat('once', 100)]

# A `multi` block sends quiet commands.
cache.multi do
  cache.set('quiet', 1)
  cache.delete('once')
end
seen['quiet'] = [cache.get('quiet'), cache.get('once')]

seen['version'] = cache.version.values.first[0, 4]
seen['items'] = cache.stats.values.first['curr_items']
cache.flush
seen['flush'] = cache.get('string')
puts JSON.generate(seen)
