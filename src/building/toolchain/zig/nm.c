/* Lists the symbols of 64-bit ELF files, and of archives of them, as `nm -B` does. Zig has no nm, and libtool needs one. */
#include <ctype.h>
#include <elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int external_only, defined_only, undefined_only, dynamic;

static char kind_of(const Elf64_Sym *symbol, const Elf64_Shdr *sections, int count) {
  int binding = ELF64_ST_BIND(symbol->st_info), index = symbol->st_shndx;
  char kind = 'A';
  if (index == SHN_UNDEF) return binding == STB_WEAK ? 'w' : 'U';
  if (binding == STB_WEAK) return ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT ? 'V' : 'W';
  if (index == SHN_COMMON) return 'C';
  if (index < count) {
    const Elf64_Shdr *section = &sections[index];
    if (section->sh_flags & SHF_EXECINSTR) kind = 'T';
    else if (section->sh_type == SHT_NOBITS) kind = 'B';
    else kind = section->sh_flags & SHF_WRITE ? 'D' : 'R';
  }
  return binding == STB_LOCAL ? tolower(kind) : kind;
}

static void list_table(const char *file, const Elf64_Shdr *table, const Elf64_Shdr *sections, int count) {
  const Elf64_Sym *symbols = (const Elf64_Sym *)(file + table->sh_offset);
  const char *names = file + sections[table->sh_link].sh_offset;
  for (size_t i = 1; i < table->sh_size / sizeof *symbols; i++) {
    const Elf64_Sym *symbol = &symbols[i];
    const char *name = names + symbol->st_name;
    int undefined = symbol->st_shndx == SHN_UNDEF;
    if (!*name || *name == '$' || ELF64_ST_TYPE(symbol->st_info) == STT_FILE) continue;
    if (external_only && ELF64_ST_BIND(symbol->st_info) == STB_LOCAL) continue;
    if (undefined ? defined_only : undefined_only) continue;
    if (undefined) printf("%16s", "");
    else printf("%016llx", (unsigned long long)symbol->st_value);
    printf(" %c %s\n", kind_of(symbol, sections, count), name);
  }
}

/* Works on a copy, because the members of an archive are not aligned. Returns 0 for a file of another format. */
static int list_object(const char *bytes, size_t size) {
  if (size < sizeof(Elf64_Ehdr) || memcmp(bytes, "\177ELF\2\1", 6)) return 0;
  char *file = memcpy(malloc(size), bytes, size);
  const Elf64_Ehdr *header = (const Elf64_Ehdr *)file;
  const Elf64_Shdr *sections = (const Elf64_Shdr *)(file + header->e_shoff);
  int whole = header->e_shoff + header->e_shnum * sizeof *sections <= size;
  for (int i = 0; whole && i < header->e_shnum; i++) {
    if (sections[i].sh_type == (dynamic ? SHT_DYNSYM : SHT_SYMTAB)) list_table(file, &sections[i], sections, header->e_shnum);
  }
  free(file);
  return whole;
}

static int list_file(const char *path) {
  FILE *stream = fopen(path, "rb");
  if (!stream) return 0;
  fseek(stream, 0, SEEK_END);
  size_t size = ftell(stream);
  char *bytes = calloc(size + 1, 1);
  rewind(stream);
  int ok = bytes && fread(bytes, 1, size, stream) == size;
  fclose(stream);
  if (ok && size >= 8 && !memcmp(bytes, "!<arch>\n", 8)) {
    for (size_t at = 8, length; at + 60 <= size; at += 60 + length + length % 2) {
      length = strtoul(bytes + at + 48, NULL, 10);
      if (length <= size - at - 60) list_object(bytes + at + 60, length);
    }
  } else if (ok) {
    ok = size == 0 || list_object(bytes, size);
  }
  free(bytes);
  return ok;
}

int main(int count, char **words) {
  int status = 0;
  for (int i = 1; i < count; i++) {
    const char *word = words[i];
    if (!strcmp(word, "--extern-only")) external_only = 1;
    else if (!strcmp(word, "--defined-only")) defined_only = 1;
    else if (!strcmp(word, "--undefined-only")) undefined_only = 1;
    else if (!strcmp(word, "--dynamic")) dynamic = 1;
    else if (word[0] == '-' && word[1 + strspn(word + 1, "BDgnpu")] == 0) {
      external_only |= !!strchr(word, 'g');
      undefined_only |= !!strchr(word, 'u');
      dynamic |= !!strchr(word, 'D');
    } else if (word[0] == '-') {
      fprintf(stderr, "nm: %s: the portable compiler's nm has only -B, -D, -g, -u and --defined-only\n", word);
      return 1;
    }
  }
  for (int i = 1; i < count; i++) {
    if (words[i][0] == '-' || list_file(words[i])) continue;
    fprintf(stderr, "nm: %s: not a readable ELF file or archive\n", words[i]);
    status = 1;
  }
  return status;
}
