# Gathers each host's full inventory into a Brig store, as `brig fleet collect` does.
#
#   ansible-playbook -i INVENTORY collect.yml -e brig_store=/var/lib/fleet --forks 50 [--become]
#
# brig_store       the store's folder on this machine (required)
# brig_hosts       the hosts to collect from (default: all)
# brig_program     Brig on this machine (default: brig, from PATH)
# brig_bundle      a bundle to take the executables from (default: Brig itself, and its cache)
# brig_remote_dir  where the hosts keep the executable (default: ~/.cache/brig/collect)
# brig_gather_flags  a list of more flags for gather, such as ["--config-text"]
# brig_role        a host's role, usually set for a group in the inventory
# brig_timeout     seconds that gathering may take on a host (default: 60)
#
# A host that fails is marked stale, and the last task then fails, after the others have been stored.
---
- name: Collect inventories into a Brig store
  hosts: "{{ brig_hosts | default('all') }}"
  gather_facts: false
  # A host that is down stays in the play, so that its failure is recorded even when all are down.
  ignore_unreachable: true
  vars:
    brig: "{{ brig_program | default('brig') }}"
    remote_dir: "{{ brig_remote_dir | default('~/.cache/brig/collect') }}"
    # Ansible runs local commands in the playbook's folder; resolve paths from the folder where it was started.
    started_in: "{{ lookup('ansible.builtin.env', 'PWD') or playbook_dir }}"

  tasks:
    - name: Check that a store is named
      ansible.builtin.assert:
        that: brig_store is defined
        fail_msg: Name the store with -e brig_store=DIR.
        quiet: true
      run_once: true

    - name: Make a folder for this run
      ansible.builtin.tempfile:
        state: directory
        prefix: brig-
      register: spool
      changed_when: false
      run_once: true
      delegate_to: localhost
      become: false

    - name: Record each host's role
      ansible.builtin.copy:
        content: "{{ brig_role }}\n"
        dest: "{{ spool.path }}/{{ inventory_hostname }}.role"
        mode: "0600"
      when: brig_role is defined
      changed_when: false
      delegate_to: localhost
      become: false

    - name: Find each host's target
      ansible.builtin.shell: |
        libc=
        if [ -e /etc/alpine-release ]; then
          libc=-musl
        elif [ ! -e /lib64/ld-linux-x86-64.so.2 ] && [ ! -e /lib/ld-linux-aarch64.so.1 ]; then
          for loader in /lib/ld-musl-*; do [ -e "$loader" ] && libc=-musl; done
        fi
        case $(uname -sm) in
          'Linux x86_64') echo "linux-x64$libc" ;;
          'Linux aarch64') echo "linux-arm64$libc" ;;
          'Darwin x86_64') echo darwin-x64 ;;
          'Darwin arm64') echo darwin-arm64 ;;
          'FreeBSD amd64') echo freebsd-x64 ;;
          'FreeBSD arm64') echo freebsd-arm64 ;;
          *) echo "Brig has no executable for $(uname -sm)" >&2; exit 1 ;;
        esac
      register: target
      changed_when: false
      ignore_errors: true

    - name: Prepare an executable for each target
      ansible.builtin.command:
        argv: "{{ [brig, 'fleet', 'executables', '--target', item, '--output', spool.path]
          + (['--from', brig_bundle] if brig_bundle is defined else []) }}"
        chdir: "{{ started_in }}"
      loop: "{{ ansible_play_batch | map('extract', hostvars, 'target') | selectattr('rc', 'defined')
        | selectattr('rc', 'eq', 0) | map(attribute='stdout') | unique }}"
      register: prepared
      changed_when: false
      ignore_errors: true
      run_once: true
      delegate_to: localhost
      become: false

    - name: Gather from each host
      vars:
        executable: "{{ prepared.results | selectattr('item', 'eq', target.stdout) | first }}"
        remote_file: "{{ remote_dir }}/{{ executable.stdout | basename }}"
      block:
        - name: Skip a host that has no executable
          ansible.builtin.fail:
            msg: "{{ (target.stderr | default('', true) or target.msg) if target.rc | default(1) != 0 else executable.stderr | default(executable.msg) }}"
          when: target.rc | default(1) != 0 or executable.rc != 0

        - name: Look for the executable
          ansible.builtin.stat:
            path: "{{ remote_file }}"
            get_checksum: false
            get_mime: false
            get_attributes: false
          register: present

        - name: Copy the executable
          when: present is not unreachable and not present.stat.exists
          block:
            - name: Make its folder
              ansible.builtin.file:
                path: "{{ remote_dir }}"
                state: directory
                mode: "0700"

            - name: Remove other versions of it
              ansible.builtin.command:
                argv: [find, ., -name, "brig-{{ target.stdout }}-????????????????", -delete]
                chdir: "{{ remote_dir }}"

            - name: Copy it
              ansible.builtin.copy:
                src: "{{ executable.stdout }}"
                dest: "{{ remote_file }}"
                mode: "0700"

        # The inventory is fetched as a file, since Ansible would hold every host's output in memory to the end.
        - name: Run gather
          ansible.builtin.shell:
            cmd: >-
              file=$(mktemp "$PWD/.inventory.XXXXXX") &&
              { ./{{ executable.stdout | basename }} gather --full {{ brig_gather_flags | default([]) | map('quote') | join(' ') }}
              >"$file" && echo "$file" || { rm -f "$file"; exit 1; }; }
            chdir: "{{ remote_dir }}"
          timeout: "{{ brig_timeout | default(60) }}"
          register: gathered
          changed_when: false

        - name: Stop at a host that has gone down
          ansible.builtin.fail:
            msg: "{{ gathered.msg }}"
          when: gathered is unreachable

        - name: Fetch the inventory
          ansible.builtin.fetch:
            src: "{{ gathered.stdout }}"
            dest: "{{ spool.path }}/{{ inventory_hostname }}.json"
            flat: true
          register: fetched
          changed_when: false

        - name: Remove it from the host
          ansible.builtin.file:
            path: "{{ gathered.stdout }}"
            state: absent
          changed_when: false
          ignore_errors: true

        - name: Stop at a host that went down at the end
          ansible.builtin.fail:
            msg: "{{ fetched.msg }}"
          when: fetched is unreachable

      rescue:
        - name: Record the failure
          ansible.builtin.copy:
            content: "{{ ansible_failed_result.stderr | default('', true) or ansible_failed_result.msg }}"
            dest: "{{ spool.path }}/{{ inventory_hostname }}.failed"
            mode: "0600"
          changed_when: false
          delegate_to: localhost
          become: false

    - name: Store the inventories
      run_once: true
      delegate_to: localhost
      become: false
      block:
        - name: Add them to the store, and mark the hosts that failed
          ansible.builtin.command:
            argv: ["{{ brig }}", fleet, collect, --fetched, "{{ spool.path }}", --store, "{{ brig_store }}"]
            chdir: "{{ started_in }}"

      always:
        - name: Remove the folder of this run
          ansible.builtin.file:
            path: "{{ spool.path }}"
            state: absent
          changed_when: false
