import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Schedule',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.SlugField(help_text='How files and the API name the schedule.', max_length=100, unique=True)),
                ('name', models.CharField(max_length=200)),
                ('name_es', models.CharField(blank=True, max_length=200, verbose_name='name in Spanish')),
                ('description', models.TextField(blank=True)),
                ('description_es', models.TextField(blank=True, verbose_name='description in Spanish')),
                ('public', models.BooleanField(default=True, help_text='Show its published versions on the rates pages.')),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='HistoricalSchedule',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('code', models.SlugField(help_text='How files and the API name the schedule.', max_length=100)),
                ('name', models.CharField(max_length=200)),
                ('name_es', models.CharField(blank=True, max_length=200, verbose_name='name in Spanish')),
                ('description', models.TextField(blank=True)),
                ('description_es', models.TextField(blank=True, verbose_name='description in Spanish')),
                ('public', models.BooleanField(default=True, help_text='Show its published versions on the rates pages.')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical schedule',
                'verbose_name_plural': 'historical schedules',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='TariffVersion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('effective_from', models.DateField()),
                ('status', models.CharField(choices=[('draft', 'Draft'), ('published', 'Published'), ('superseded', 'Superseded')], default='draft', editable=False, max_length=10)),
                ('definition', models.JSONField(default=dict, editable=False)),
                ('source', models.TextField(blank=True, help_text='The ordinance or published schedule behind the figures.')),
                ('note', models.TextField(blank=True, help_text='What changed, and why.')),
                ('published_at', models.DateTimeField(editable=False, null=True)),
                ('based_on', models.ForeignKey(editable=False, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='tariffs.tariffversion')),
                ('published_by', models.ForeignKey(editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('schedule', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='versions', to='tariffs.schedule')),
            ],
            options={
                'ordering': ['schedule', '-effective_from', '-pk'],
                'permissions': [('publish_tariffversion', 'Can publish tariff version')],
            },
        ),
        migrations.CreateModel(
            name='HistoricalTariffVersion',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('effective_from', models.DateField()),
                ('status', models.CharField(choices=[('draft', 'Draft'), ('published', 'Published'), ('superseded', 'Superseded')], default='draft', editable=False, max_length=10)),
                ('definition', models.JSONField(default=dict, editable=False)),
                ('source', models.TextField(blank=True, help_text='The ordinance or published schedule behind the figures.')),
                ('note', models.TextField(blank=True, help_text='What changed, and why.')),
                ('published_at', models.DateTimeField(editable=False, null=True)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('published_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('schedule', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.schedule')),
                ('based_on', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'historical tariff version',
                'verbose_name_plural': 'historical tariff versions',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.AddConstraint(
            model_name='tariffversion',
            constraint=models.UniqueConstraint(condition=models.Q(('status', 'published')), fields=('schedule', 'effective_from'), name='one_published_version_a_date'),
        ),
    ]
