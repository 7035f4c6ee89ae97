// An outage or overtime that is sent under a name in use replaces what has that name.

export function freeName(wished, taken) {
  let name = wished;
  for (let number = 2; taken.includes(name); number++) name = `${wished} (${number})`;
  return name;
}
