# The functions of jq that can be written in jq, on top of jaq's core and natives.rs.
# Where the core has one that differs from jq's, it is defined again.

# Kinds
def values: select(. != null);
def nulls: select(. == null);
def booleans: select(type == "boolean");
def numbers: select(type == "number");
def strings: select(type == "string");
def arrays: select(type == "array");
def objects: select(type == "object");
def iterables: arrays, objects;
def scalars: select(isempty(iterables));
def toboolean: if . == true or . == "true" then true elif . == false or . == "false" then false else error("not a boolean") end;
def debug: .;
def debug(message): .;

# Numbers
def abs: if . < 0 then -. else . end;
def isinfinite: fabs == infinite;
def pow(base; exponent): exponent as $exponent | base | _power($exponent);

# Arrays
def add(members): reduce members as $member (null; . + $member);
def add: add(.[]);
def group_by(key): _group(map([key]));
def sort_by(key): [group_by(key)[][]];
def sort: sort_by(.);
def unique_by(key): [group_by(key)[][0]];
def unique: unique_by(.);
def min_by(key): sort_by(key)[0];
def max_by(key): sort_by(key)[-1];
def min: min_by(.);
def max: max_by(.);
def reverse: if type == "string" then explode | reverse | implode else [.[length - 1 - range(length)]] end;
def flatten($depth): [.[] | if type == "array" and $depth > 0 then flatten($depth - 1)[] else . end];
def flatten: flatten(infinite);
def transpose: [range(map(length) | max // 0) as $column | map(.[$column])];
def index($part): indices($part)[0];
def rindex($part): indices($part)[-1];
def inside(whole): . as $part | whole | contains($part);
def in(whole): . as $key | whole | has($key);
def IN(source; set): any(source == set; .);
def IN(set): IN(.; set);
def INDEX(rows; key): reduce rows as $row ({}; .[$row | key | tostring] = $row);
def INDEX(key): INDEX(.[]; key);

# Objects and paths
def keys: keys_unsorted | sort;
def from_entries: reduce .[] as $entry ({};
    .[$entry | .key // .k // .name // .Name // .Key // .K | tostring] = ($entry | if has("value") then .value elif has("Value") then .Value else .v end));
def with_entries(update): to_entries | map(update) | from_entries;
def leaf_paths: paths(scalars);
def delpaths($paths): reduce ($paths | sort | reverse[]) as $path (.;
    if getpath($path[:-1]) == null then . else getpath($path) |= empty end);
def del(parts): delpaths([path(parts)]);
def pick(parts): . as $whole | reduce path(parts) as $path (null; setpath($path; $whole | getpath($path)));
def walk(update): def visit: if isempty(iterables) then . elif type == "array" then map(visit) else map_values(visit) end | update; visit;

# Strings
def trim: ltrim | rtrim;
def ltrimstr($start): if type == "string" and startswith($start) then .[$start | length:] else . end;
def rtrimstr($ending): if type == "string" and endswith($ending) then .[:length - ($ending | length)] else . end;
def trimstr($part): ltrimstr($part) | rtrimstr($part);
def join($gap): _join($gap);
def split($gap): if type == "string" then . / $gap else error("only a string can be split") end;

# Regular expressions
def match($pattern; $flags): _match([$pattern, $flags])[];
def match($pattern): _match([$pattern] | flatten)[];
def test($pattern; $flags): isempty(match($pattern; $flags)) | not;
def test($pattern): isempty(match($pattern)) | not;
def _named: [.captures[] | select(.name) | {key: .name, value: .string}] | from_entries;
def capture($pattern; $flags): match($pattern; $flags) | _named;
def capture($pattern): match($pattern) | _named;
def scan($pattern; $flags): match($pattern; "g" + $flags) | if .captures == [] then .string else [.captures[].string] end;
def scan($pattern): scan($pattern; null);
def _between($found): range($found | length + 1) as $at
    | .[(if $at == 0 then 0 else $found[$at - 1] | .offset + .length end):$found[$at].offset];
def splits($pattern; $flags): _between([match($pattern; "g" + $flags)]);
def splits($pattern): splits($pattern; null);
def split($pattern; $flags): [splits($pattern; $flags)];
def sub($pattern; replacement; $flags): [match($pattern; $flags)] as $found
    | [[_between($found)], ($found | map(_named | first(replacement)))] | transpose | flatten | join("");
def sub($pattern; replacement): sub($pattern; replacement; null);
def gsub($pattern; replacement; $flags): sub($pattern; replacement; "g" + $flags);
def gsub($pattern; replacement): sub($pattern; replacement; "g");

# Dates
def todateiso8601: strftime("%Y-%m-%dT%H:%M:%SZ");
def todate: todateiso8601;
def fromdate: fromdateiso8601;

# Formats
def _swap($old; $new): split($old) | join($new);
def @text: tostring;
def @json: tojson;
def @html: tostring | _swap("&"; "&amp;") | _swap("<"; "&lt;") | _swap(">"; "&gt;") | _swap("'"; "&apos;") | _swap("\""; "&quot;");
def @csv: map(if type == "string" then "\"" + _swap("\""; "\"\"") + "\"" else . end) | join(",");
def @tsv: map(if type == "string" then _swap("\\"; "\\\\") | _swap("\t"; "\\t") | _swap("\n"; "\\n") | _swap("\r"; "\\r") else . end) | join("\t");
